trials: 12
workers: 2
epochs: 8
batch_size: 64
optimizer:
  _target_: torch.optim.SGD
  momentum: 0.9
