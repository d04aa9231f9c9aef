"""The compiled filter, smoother and counterfactual. docs/model.md outlines them."""
