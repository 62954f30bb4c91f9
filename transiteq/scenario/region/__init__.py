"""Regions: land use and multimodal transport over several periods."""
