"""A multimodal network as arrays: links, legs, the moves between legs, paths and demand."""
