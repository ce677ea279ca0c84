"""Many variants of one problem, solved and compared."""
