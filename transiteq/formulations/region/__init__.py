"""A region's land use as algebra."""
