"""The model ``peak`` as algebra."""
