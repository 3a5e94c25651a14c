"""The paper's methods and its baseline, to be read beside the paper."""
