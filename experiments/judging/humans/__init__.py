"""Human ratings, and how well metrics and tests agree with them."""
