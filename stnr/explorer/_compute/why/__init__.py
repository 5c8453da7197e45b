"""The tiny examples behind the five "why" views. All are about one invented café."""
