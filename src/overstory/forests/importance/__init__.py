"""Two ways to rank the columns by what a forest learnt from them, both out of bag."""
