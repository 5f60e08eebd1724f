"""The network as PyTorch has it: a small U-Net, of layers that every supported OpenCV can run."""

import copy
import io

import torch
from torch import Tensor, nn
from torch.nn.functional import relu

_FINE, _MIDDLE, _COARSE = 32, 24, 32  # channels, at 1, 2 and 4 blocks to a cell


def _layer(inputs: int, outputs: int, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, 3, stride, padding=1)


class Network(nn.Module):
    def __init__(self, sample: Tensor) -> None:
        """The sample of inputs gives each map's mean and deviation."""
        super().__init__()
        deviation, self._mean = torch.std_mean(sample, dim=(0, 2, 3), keepdim=True)
        self._deviation, maps = deviation + 0.1, sample.shape[1]
        self.mix, self.down = nn.Conv2d(maps, _FINE, 1), _layer(_FINE, _MIDDLE, stride=2)
        self.middle, self.further_down = _layer(_MIDDLE, _MIDDLE), _layer(_MIDDLE, _COARSE, stride=2)
        self.coarse = nn.ModuleList(_layer(_COARSE, _COARSE) for _ in range(3))
        self.up, self.rejoin = nn.ConvTranspose2d(_COARSE, _MIDDLE, 2, 2), _layer(_MIDDLE, _FINE)
        self.further_up, self.out = nn.ConvTranspose2d(_FINE, _FINE, 2, 2), nn.Conv2d(_FINE, 1, 1)
        nn.init.constant_(self.out.bias, -3)

    def mixing(self) -> dict[str, Tensor]:
        """The first layer, with the standardising of its maps folded in."""
        weight = self.mix.weight / self._deviation
        return {"mix.weight": weight, "mix.bias": self.mix.bias - (weight * self._mean).sum(dim=(1, 2, 3))}

    def log_odds(self, maps: Tensor) -> Tensor:
        return torch.func.functional_call(
            self, self.mixing(), maps.contiguous(memory_format=torch.channels_last)
        )

    def forward(self, maps: Tensor) -> Tensor:
        fine = relu(self.mix(maps))
        middle = relu(self.down(fine))
        middle = middle + relu(self.middle(middle))
        coarse = relu(self.further_down(middle))
        for layer in self.coarse:
            coarse = coarse + relu(layer(coarse))
        middle = relu(self.rejoin(middle + self.up(coarse)))
        return self.out(relu(fine + self.further_up(middle)))

    def as_onnx(self) -> bytes:
        plain = copy.deepcopy(self)
        plain.load_state_dict(self.mixing(), strict=False)
        file, sides = io.BytesIO(), {2: "rows", 3: "columns"}
        example = (torch.zeros(1, self.mix.in_channels, 48, 80),)
        names = {"input_names": ["maps"], "output_names": ["log_odds"]}
        torch.onnx.export(
            plain,
            example,
            file,
            opset_version=13,
            dynamo=False,
            dynamic_axes={"maps": sides, "log_odds": sides},
            **names,
        )
        return file.getvalue()
