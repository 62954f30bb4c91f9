"""The results of Pyomo models that their users have changed."""
