"""`pretrained`: Chronos-2 blended with `auto`. Only this package imports PyTorch."""
