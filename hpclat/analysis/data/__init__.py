"""From results files to series: what each file holds, which files share a chain, and reading their samples."""
