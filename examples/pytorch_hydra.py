"""Fine-tune a PyTorch model, configured by Hydra, with pruning and TensorBoard.

python pytorch_hydra.py                           12 trials
python pytorch_hydra.py trials=20                 8 more: no trial reads cfg.trials
python pytorch_hydra.py optimizer.momentum=0.5    a new search: every trial reads it
tensorboard --logdir cache/gasom-trials
"""

import hydra
import torch
from torch import nn
from torch.utils.data import DataLoader, TensorDataset
from torch.utils.tensorboard import SummaryWriter

import gasom

SPACE = {"lr": gasom.Float(1e-4, 0.3, log=True), "weight_decay": gasom.Float(1e-6, 0.1, log=True)}


@hydra.main(config_path=".", config_name="pytorch_hydra", version_base=None)
def main(cfg):
    torch.manual_seed(0)  # the data and the first weights are part of what identifies the search
    x = torch.randn(512, 4)
    y = torch.sin(x).sum(1, keepdim=True)
    loader = DataLoader(TensorDataset(x[:384], y[:384]), cfg.batch_size, shuffle=True)
    model = nn.Sequential(nn.Linear(4, 32), nn.Tanh(), nn.Linear(32, 1))  # or a pretrained one

    def fine_tune(params, report, folder):
        # On a worker, each trial finds `model` as it is now.
        optimizer = hydra.utils.instantiate(cfg.optimizer, model.parameters(), **params)
        with SummaryWriter(folder) as board:  # closed even if `report` stops the trial
            for epoch in range(cfg.epochs):
                for inputs, targets in loader:
                    optimizer.zero_grad()
                    nn.functional.mse_loss(model(inputs), targets).backward()
                    optimizer.step()
                with torch.no_grad():
                    error = nn.functional.mse_loss(model(x[384:]), y[384:]).item()
                board.add_scalar("validation error", error, epoch)
                report(error)
        torch.save(model.state_dict(), folder / "model.pt")
        return error

    result = gasom.minimize(fine_tune, SPACE, trials=cfg.trials, workers=cfg.workers)
    print(result)
    model.load_state_dict(torch.load(result.best.folder / "model.pt"))
    with torch.no_grad():
        print(f"The best model's error: {nn.functional.mse_loss(model(x[384:]), y[384:]):.4f}")
    return result


if __name__ == "__main__":
    main()
