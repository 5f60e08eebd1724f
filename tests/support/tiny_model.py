"""An ONNX model with YOLOX's input and output, to which red is a person, green a cat and blue a car.

The few protobuf messages are written out here, by the field numbers of onnx.proto, to spare a dependency.
"""

import numpy as np

BOX_PX = (70, 170)  # every box, in the net's input
BELOW_PATCH_PX = 25  # a person's middle is below their coat's
_KERNEL_PX = 32
_CLASS_OF_COLOUR = (2, 15, 0)  # by B, G, R


def write_tiny_model(path, input_scale=1.0, class_count=80, decoded=False, only_side_px=None):
    """The options make the exports that there are: for other inputs, other classes, or one size only."""
    nodes, tensors = [], {}
    excess = 1.5 * np.eye(3) - 0.5  # of each colour over the mean of the others
    tensors["patch"] = np.tile(excess[..., None, None], (1, 1, _KERNEL_PX, _KERNEL_PX))
    tensors["patch"] *= 0.3 * input_scale / _KERNEL_PX**2
    tensors["threshold"] = np.full(3, -16.5)  # an excess of 55
    tensors["head"] = head = np.zeros((5 + class_count, 3, 1, 1))
    head[4] = 1
    for colour, number in enumerate(_CLASS_OF_COLOUR):
        head[5 + number % class_count, colour] = 1
    box_px = np.array(BOX_PX) * (only_side_px or 256) / 256
    for stride in (8, 16, 32):
        sizes = box_px if decoded else np.log(box_px / stride)
        objectness = 0 if stride == 8 else -3
        tensors[f"box{stride}"] = np.r_[
            0.5, 0.5 + BELOW_PATCH_PX / stride, sizes, objectness, [0] * class_count
        ]
        cell_count = (only_side_px // stride) ** 2 if only_side_px else -1
        tensors[f"shape{stride}"] = np.array([1, 5 + class_count, cell_count])
        window = {
            "kernel_shape": [_KERNEL_PX] * 2,
            "strides": [stride] * 2,
            "pads": [(_KERNEL_PX - stride) // 2] * 4,
        }
        nodes += [
            _node("Conv", ["images", "patch", "threshold"], f"a{stride}", **window),
            _node("Sigmoid", [f"a{stride}"], f"b{stride}"),
            _node("Conv", [f"b{stride}", "head", f"box{stride}"], f"c{stride}", kernel_shape=[1, 1]),
            _node("Reshape", [f"c{stride}", f"shape{stride}"], f"d{stride}"),
        ]
    nodes += [
        _node("Concat", ["d8", "d16", "d32"], "columns", axis=2),
        _node("Transpose", ["columns"], "output", perm=[0, 2, 1]),
    ]
    graph = _message(
        *((1, node) for node in nodes),
        *((5, _tensor(name, array)) for name, array in tensors.items()),
        (11, _value("images", [1, 3, 416, 416])),
        (12, _value("output", [1, 3549, 5 + class_count])),
    )
    path.write_bytes(_message((1, 6), (7, graph), (8, _message((2, 11)))))
    return path


def _node(operator, inputs, output, **attributes):
    packed = (
        _message((1, name), (3, value), (20, 2))
        if isinstance(value, int)
        else _message((1, name), *((8, item) for item in value), (20, 7))
        for name, value in attributes.items()
    )
    return _message(
        *((1, name) for name in inputs), (2, output), (4, operator), *((5, each) for each in packed)
    )


def _tensor(name, array):
    kind, layout = (7, "<i8") if array.dtype.kind == "i" else (1, "<f4")
    return _message(
        *((1, side) for side in array.shape), (2, kind), (8, name), (9, array.astype(layout).tobytes())
    )


def _value(name, shape):
    sides = _message(*((1, _message((1, side))) for side in shape))
    return _message((1, name), (2, _message((1, _message((1, 1), (2, sides))))))


def _message(*fields):
    parts = []
    for number, value in fields:
        if isinstance(value, int):
            parts += [_varint(number << 3), _varint(value)]
        else:
            data = value.encode() if isinstance(value, str) else value
            parts += [_varint(number << 3 | 2), _varint(len(data)), data]
    return b"".join(parts)


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
