"""Fits the network of `new-meter`, and writes gasom/models/new_meter/weights.npz.

It learns from made-up series and from three real ones, whose licences allow that: see
weights.LICENSE.txt beside the weights. It needs PyTorch, and about 3 CPU minutes. After new
weights, raise the `revision` of `NewMeter` and of `Auto`.
"""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from synthetic import made_up

import gasom
from gasom.data.days import Days
from gasom.models.new_meter import network
from gasom.models.new_meter.features import MOST_DAYS, Calendar, features
from gasom.models.origins import Origins

MADE_UP = {"grid": 1100, "building": 1700, "house": 150}  # series
REAL = {"aemo": 300, "portugal": 200, "household": 50}  # stretches
STRETCH = 120  # days
LEADS_A_SERIES, ORIGINS_A_LEAD, READINGS_AN_ORIGIN = 3, 10, 8
HIDDEN, EPOCHS, BATCH = 64, 12, 1024


class Examples(NamedTuple):
    """A row for each reading to forecast."""

    inputs: np.ndarray
    distances: np.ndarray
    target: np.ndarray  # its distance from the profile
    weight: np.ndarray  # makes each series count alike
    bursty: np.ndarray  # whether the mean is wanted, since the median would miss the total


def series(folder: Path, random: np.random.Generator) -> Iterator[tuple[Days, bool]]:
    os.environ["GASOM_DATA"] = str(folder)
    for kind, count in MADE_UP.items():
        for _ in range(count):
            yield made_up(kind, random), kind == "house"
    for name, count in REAL.items():
        bursty = name == "household"
        days = (
            gasom.load(folder / "uci_household.csv.gz", holidays="FR")
            if bursty
            else gasom.load(name)
        )
        for first in random.integers(len(days) - STRETCH, size=count):
            values = days.values[first : first + STRETCH]
            values = values if random.random() < 0.2 else values.reshape(STRETCH, 24, -1).mean(2)
            yield Days(values, days.start + first, holidays=days.holidays), bursty


def examples(days: Days, bursty: bool, random: np.random.Generator) -> Iterator[Examples]:
    for _ in range(LEADS_A_SERIES):
        hours = random.choice([0, random.integers(24), random.integers(200)], p=[0.25, 0.55, 0.2])
        rows = random.choice(np.flatnonzero(days.complete)[MOST_DAYS + 10 :], ORIGINS_A_LEAD)
        origins = Origins.at(days, rows * days.readings, int(hours) * days.readings // 24)
        found = features(Calendar(origins, random.integers(4, 50, len(rows)).clip(0, MOST_DAYS)))
        target = (days.values[rows] - found.profile) / found.scale
        weight = np.broadcast_to(found.scale / np.abs(target * found.scale).mean(), target.shape)
        parts = (
            network.inputs(found),
            found.distances,
            target,
            weight,
            np.full(target.shape, bursty),
        )
        picked = random.integers(days.readings, size=(len(rows), READINGS_AN_ORIGIN))
        kept = np.arange(len(rows)).repeat(READINGS_AN_ORIGIN), picked.ravel()
        yield Examples(*(part[kept].astype(np.float32) for part in parts))


def all_examples(folder: Path) -> Examples:
    random = np.random.default_rng(0)
    parts = [part for each in series(folder, random) for part in examples(*each, random)]
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def trained(data: Examples) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    inputs, distances, target, weight, bursty = map(torch.from_numpy, data)
    sizes = [inputs.shape[1], *[HIDDEN] * (network.LAYERS - 1), distances.shape[1] + 1]
    layers = list(map(torch.nn.Linear, sizes, sizes[1:]))
    model = torch.nn.Sequential(*(part for each in layers for part in (torch.nn.ReLU(), each)))[1:]
    layers[-1].weight.data *= 0.1  # so that training starts near the plain profile
    layers[-1].bias.data *= 0

    def errors_and_log_sizes(rows: torch.Tensor | slice) -> tuple[torch.Tensor, torch.Tensor]:
        outputs = model(inputs[rows])
        return ((outputs[:, :-1] * distances[rows]).sum(1) - target[rows]).abs(), outputs[:, -1]

    optimizer = torch.optim.AdamW(model.parameters(), weight_decay=0.1)
    steps = EPOCHS * -(-len(target) // BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 4e-3, steps, pct_start=0.1)
    for _ in range(EPOCHS):
        for rows in torch.randperm(len(target)).split(BATCH):
            errors, log_sizes = errors_and_log_sizes(rows)
            weighted = weight[rows] * errors
            loss = torch.where(bursty[rows] > 0, weighted**2 / 3, weighted).mean()
            # With this term, the size becomes the error that 4 in 5 readings stay under.
            excess = torch.log(errors.detach() + 1e-3) - log_sizes
            loss += torch.maximum(0.8 * excess, -0.2 * excess).mean() / 2
            optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1)
            optimizer.step()
            schedule.step()

    with torch.no_grad():
        errors, log_sizes = errors_and_log_sizes(slice(None))
    stored = {"half_widths": np.percentile((errors / log_sizes.exp()).numpy(), network.PERCENTS)}
    for number, layer in enumerate(layers):
        stored[f"weights{number}"] = layer.weight.detach().numpy().T
        stored[f"biases{number}"] = layer.bias.detach().numpy()
    return stored


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds aemo.csv.gz and uci_household.csv.gz")
    stored = trained(all_examples(parser.parse_args().folder))
    np.savez(Path(network.__file__).with_name("weights.npz"), **stored)


if __name__ == "__main__":
    main()
