"""Still pictures of maps and forests, and the colours that they share with the explorer."""
