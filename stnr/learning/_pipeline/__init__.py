"""From a Dataset to a measured model: `fit`, its Report, and the parts that it is made of."""
