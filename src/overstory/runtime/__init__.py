"""How the work is run: compiled loops, threads, random numbers, memory and progress bars."""
