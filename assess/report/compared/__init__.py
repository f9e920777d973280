"""The page that sets several results side by side."""
