"""What every package needs: errors, argument checks, memory, threads, files and array types."""
