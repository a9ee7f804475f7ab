"""Several ensembles together: the continuum limit, the size of artefacts, and the analysis file that asks for them."""
