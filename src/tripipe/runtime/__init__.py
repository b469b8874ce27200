"""What every stage stands on: compilation, threads, files, memory and progress."""
