"""How a model is stored, in a file or a pickle. Each class declares and checks its own part."""
