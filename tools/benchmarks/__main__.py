import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def extents(text: str) -> tuple[int, ...]:
    return tuple(map(int, text.split(",")))


def main() -> None:
    from hpclat.groups import group_named
    from tools.benchmarks import (
        analysis,
        estimates,
        flow,
        kernels,
        landau,
        model,
        quarks,
        reading,
        scaling,
        solver,
        vertex,
    )

    parser = argparse.ArgumentParser(prog="tools/benchmark", description="With no command, it times the kernels.")
    parser.set_defaults(run=kernels.run, shapes=[])
    parser.add_argument("--group", type=group_named, default="SU(2)", help="before the command")
    commands = parser.add_subparsers()

    def command(name: str, run) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=run.__doc__, description=run.__doc__)
        added.set_defaults(run=run)
        return added

    command("kernels", kernels.run).add_argument("shapes", nargs="*", type=extents, metavar="32,32,32")
    command("estimates", estimates.run).add_argument("shapes", nargs="*", type=extents, metavar="32,32,32")
    options = command("solver", solver.run)
    options.add_argument("--shape", type=extents, default=(32, 32, 32))
    options.add_argument("--fields", type=int, default=5)
    options.add_argument("--point", action="store_true", help="a point source, not a plane wave")
    options = command("vertex", vertex.run)
    options.add_argument("--shape", type=extents, default=(12, 12, 12, 12))
    options.add_argument("--configurations", type=int, default=20)
    options = command("landau", landau.run)
    options.add_argument("shape", type=extents, metavar="32,32,32")
    options.add_argument("--fields", type=int, default=20)
    options.add_argument("--omega", type=float, nargs="*", default=[], help="values to try beside the default")
    options = command("flow", flow.run)
    options.add_argument("--shape", type=extents, default=(16, 16, 16, 16))
    options.add_argument("--samples", type=int, default=5)
    options = command("quarks", quarks.run)
    options.add_argument("--shape", type=extents, default=(16, 16, 16, 16))
    options.add_argument("--file", help="a configuration, in place of one that is generated")
    options.add_argument("--kappa", type=float, nargs="+", default=[0.1333, 0.1342])
    options.add_argument("--csw", type=float, default=1.769)
    options.add_argument("--block", type=int, help="as fermion.block")
    options.add_argument("--samples", type=int, default=3)
    options = command("reading", reading.run)
    options.add_argument("--shape", type=extents, default=(32, 32, 32, 32))
    options.add_argument("--formats", nargs="*", choices=reading.FORMATS, default=[])
    options = command("analysis", analysis.run)
    options.add_argument("--shape", type=extents, default=(32, 32, 32, 32))
    options.add_argument("--configurations", type=int, nargs="+", default=[2000])
    options.add_argument("--ensembles", type=int, default=1)
    options = command("scaling", scaling.run)
    options.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    options.add_argument("--launcher", default="mpiexec", help="a command that takes -n, such as 'srun --mpi=pmi2'")
    options.add_argument("--strong", type=extents, nargs="*", default=[(32,) * 3, (64,) * 3], help="lattices")
    options.add_argument("--weak", type=extents, nargs="*", default=[(32,) * 3], help="blocks of one rank")
    options = command("model", model.run)
    options.add_argument("--latency", type=float, help="in µs; by default measured between two ranks")
    options.add_argument("--bandwidth", type=float, help="in GB/s for each rank; by default measured too")

    arguments = vars(parser.parse_args())
    run = arguments.pop("run")
    if run not in (kernels.run, estimates.run):
        del arguments["shapes"]
    run(**arguments)


if __name__ == "__main__":
    main()
