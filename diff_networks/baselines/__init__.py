"""The methods that the joint model is compared with."""
