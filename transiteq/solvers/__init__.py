"""The IPOPT back ends and the bespoke algorithms."""
