"""One file for each rule, from input paths to output paths."""
