"""The page's charts. Each function returns a `Chart` that holds its own image."""
