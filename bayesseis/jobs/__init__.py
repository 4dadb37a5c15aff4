"""Tasks over processes or MPI, with resume, locks and progress."""
