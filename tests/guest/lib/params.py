# SPDX-License-Identifier: GPL-2.0
"""The parameter and statistics buffers of rkisp1-config.h, with nested structures flattened."""

import struct
from collections.abc import Iterable, Sequence
from random import Random
from typing import NamedTuple

FIXED, EXTENSIBLE = "RK1P", "RK1E"
SUPPORTED_BLOCKS = 0x981B21


class Bits(NamedTuple):
    """Any combination of these bits."""

    mask: int


class Field(NamedTuple):
    name: str
    code: str  # For the struct module.
    valid: Sequence[int] | Bits
    length: int = 1

    def draw(self, random: Random) -> list[int]:
        if isinstance(self.valid, Bits):
            return [random.getrandbits(32) & self.valid.mask for _ in range(self.length)]
        return random.choices(self.valid, k=self.length)


Value = int | Sequence[int]


class Kind(NamedTuple):
    """A type of block."""

    name: str
    number: int  # Its type in the extensible format.
    module: int | None  # Its bit in the fixed format.
    fields: list[Field]

    @property
    def alignment(self) -> str:
        return "0" + max((field.code for field in self.fields), key=struct.calcsize)

    @property
    def layout(self) -> str:
        return "".join(f"{field.length}{field.code}" for field in self.fields) + self.alignment

    def config(self, random: Random | None = None, **given: Value) -> bytes:
        """Fields that are not given are zero, or valid values drawn from `random`."""
        values: list[int] = []
        for field in self.fields:
            value = given.pop(field.name, field.draw(random) if random else 0)
            values += [value] * field.length if isinstance(value, int) else value
        if given:
            raise KeyError(f"{self.name} has no {list(given)}")
        return struct.pack(self.layout, *values)


def _each(names: str, code: str, valid: Sequence[int] | Bits, length: int = 1) -> list[Field]:
    return [Field(name, code, valid, length) for name in names.split()]


def _window(name: str) -> list[Field]:
    return [
        Field(f"{name}_offset", "H", range(100), 2),
        Field(f"{name}_size", "H", range(150, 380), 2),
    ]


_FLAG = 0, 1
_BYTE = range(256)
_STEPS = Bits(0x77777777)
_DEFECT_METHODS = [
    Field(f"{name}{i}", "I", Bits(mask))
    for i in range(3)
    for name, mask in [
        ("method", 0x1F1F),
        ("line_thresh", 0xFFFF),
        ("line_mad_fac", 0x3F3F),
        ("pg_fac", 0x3F3F),
        ("rnd_thresh", 0xFFFF),
        ("rg_fac", 0x3F3F),
    ]
]
_CURVE = [Field("px", "B", range(32), 64), *_each("x y", "I", range(1 << 20), 64)]

# fmt: off
BLS = Kind("bls", 0, 1, [
    Field("enable_auto", "B", _FLAG), Field("en_windows", "B", range(4)),
    *_window("window1"), *_window("window2"), Field("samples", "B", range(19)),
    Field("fixed", "h", range(-300, 600), 4),
])
DPCC = Kind("dpcc", 1, 0, [
    Field("mode", "I", Bits(4)), *_each("output_mode set_use", "I", Bits(15)),
    *_DEFECT_METHODS, *_each("ro_limits rnd_offs", "I", Bits(0xFFF)),
])
SDG = Kind("sdg", 2, 2, [*_each("r g b", "H", range(4096), 17), Field("dx", "I", _STEPS, 2)])
GAINS = Kind("awb_gain", 3, 5, _each("red green_r blue green_b", "H", range(0x80, 0x400)))
FLT = Kind("flt", 4, 6, [
    Field("mode", "I", _FLAG), Field("grn_stage1", "B", range(9)),
    *_each("chr_h_mode chr_v_mode", "B", range(4)), Field("thresh", "I", range(1024), 4),
    Field("lum_weight", "I", Bits(0x7FFFF)), Field("fac", "I", range(64), 5),
])
BDM = Kind("bdm", 5, 7, [Field("demosaic_th", "B", _BYTE)])
CTK = Kind("ctk", 6, 8, [
    Field("coeff", "H", [*range(0x80), *range(0x7E0, 0x800)], 9),
    Field("offset", "H", [*range(0x100), *range(0xF00, 0x1000)], 3),
])
GOC = Kind("goc", 7, 9, [Field("mode", "I", _FLAG), Field("gamma_y", "H", range(1024), 34)])
DPF = Kind("dpf", 8, 16, [
    Field("gain_mode", "I", range(6)), Field("nf_gain", "H", range(4096), 4),
    Field("g_coeff", "B", range(17), 6), Field("g_enable", "B", _FLAG, 2),
    Field("fltsize", "I", _FLAG),
    Field("rb_coeff", "B", range(17), 6), Field("rb_enable", "B", _FLAG, 2),
    Field("nll", "H", range(1024), 17), Field("scale_mode", "I", _FLAG),
])
STRENGTH = Kind("dpf_strength", 9, 17, _each("r g b", "B", _BYTE))
CPROC = Kind("cproc", 10, 10, [
    Field("ranges", "B", _FLAG, 3), *_each("contrast brightness sat hue", "B", _BYTE),
])
IE = Kind("ie", 11, 13, [
    Field("effect", "H", (0, 1, 2, 3, 4, 5, 10, 15)), Field("color_sel", "H", Bits(0xFF07)),
    Field("mat", "H", Bits(0xFFFF), 5), Field("tint", "H", Bits(0xFFFF)),
])
LSC = Kind("lsc", 12, 4, [
    *_each("r gr gb b", "H", range(1024, 4096), 17 * 17),
    *_each("x_grad y_grad", "H", range(600, 1200), 8),
    *_each("x_size y_size", "H", range(28, 48), 8), Field("unused", "H", [0], 2),
])
AWB = Kind("awb_meas", 13, 12, [
    *_window("window"), Field("mode", "I", range(3)),
    Field("max_y", "B", range(150, 256)), Field("min_y", "B", range(60)),
    Field("max_csum", "B", range(30, 256)), Field("min_c", "B", range(60)),
    Field("frames", "B", range(8)), *_each("ref_cr ref_cb", "B", range(110, 146)),
    Field("enable_ymax_cmp", "B", _FLAG),
])
HST = Kind("hst", 14, 3, [
    Field("mode", "I", range(1, 6)), Field("predivider", "B", range(3, 128)),
    *_window("window"), Field("weight", "B", range(17), 81),
])
AEC = Kind("aec", 15, 14, [*_each("mode autostop", "I", _FLAG), *_window("window")])
AFC = Kind("afc", 16, 11, [
    Field("windows", "B", range(1, 4)), *_window("a"), *_window("b"), *_window("c"),
    Field("thres", "I", range(1024)), Field("var_shift", "I", Bits(0x70007)),
])
COMPAND_BLS = Kind("compand_bls", 17, None, [Field("fixed", "I", range(1 << 17), 4)])
EXPAND = Kind("compand_expand", 18, None, _CURVE)
COMPRESS = Kind("compand_compress", 19, None, _CURVE)
WDR = Kind("wdr", 20, None, [
    Field("dy", "I", _STEPS, 4), Field("ym", "H", range(8192), 33), Field("padding", "H", [0]),
    Field("rgb_factor", "B", range(9)), Field("iref", "B", _FLAG, 3),
    *_each("rgb_offset luma_offset dmin_thresh", "H", range(4096)),
    Field("dmin_strength", "B", range(17)), Field("use", "B", _FLAG, 3),
])
CAC = Kind("cac", 21, None, [
    Field("h_clip", "B", _FLAG), Field("v_clip", "B", range(3)),
    Field("centre", "H", range(1, 8192), 2), *_each("red blue", "H", range(512), 3),
    Field("x_nf", "B", range(32)), Field("x_ns", "B", range(16)),
    Field("y_nf", "B", range(32)), Field("y_ns", "B", range(16)),
])

KINDS = [
    BLS, DPCC, SDG, GAINS, FLT, BDM, CTK, GOC, DPF, STRENGTH, CPROC, IE, LSC, AWB, HST, AEC, AFC,
    COMPAND_BLS, EXPAND, COMPRESS, WDR, CAC,
]
_FIXED_ORDER = [
    AWB, HST, AEC, AFC, DPCC, BLS, SDG, LSC, GAINS, FLT, BDM, CTK, GOC, DPF, STRENGTH, CPROC, IE,
]
# fmt: on


def kinds(soc: str, fourcc: str = EXTENSIBLE) -> list[Kind]:
    """The blocks that the SoC has and the format can carry."""
    absent = [BLS] if soc == "imx8mp" else [COMPAND_BLS, EXPAND, COMPRESS]
    return [k for k in KINDS if k not in absent and (fourcc == EXTENSIBLE or k.module is not None)]


class Block(NamedTuple):
    """What a buffer asks of one block."""

    kind: Kind
    config: bytes = b""
    enable: bool | None = None

    def extensible(self) -> bytes:
        flags = {None: 0, False: 1, True: 2}[self.enable]
        body = self.config + bytes(-len(self.config) % 8)
        return struct.pack("HHI", self.kind.number, flags, 8 + len(body)) + body


def extensible(data: bytes, version: int = 1) -> bytes:
    return struct.pack("II", version, len(data)) + data


def encode(fourcc: str, blocks: Iterable[Block]) -> bytes:
    if fourcc == EXTENSIBLE:
        return extensible(b"".join(block.extensible() for block in blocks))

    switched = enabled = configured = 0
    configs = {}
    for kind, config, enable in blocks:
        if kind.module is None:
            raise ValueError(f"the fixed format has no {kind.name}")
        switched |= (enable is not None) << kind.module
        enabled |= bool(enable) << kind.module
        configured |= bool(config) << kind.module
        configs[kind.name] = config
    layout = "".join(f"{k.alignment}{struct.calcsize(k.layout)}s" for k in _FIXED_ORDER)
    bodies = (configs.get(kind.name, b"") for kind in _FIXED_ORDER)
    return struct.pack(f"III{layout}0I", switched, enabled, configured, *bodies)


class Statistics(NamedTuple):
    kinds: int  # White balance 1, exposure 2, focus 4, histogram 8.
    frame_id: int
    white_count: int
    white_means: bytes  # Y, Cb and Cr, or G, B and R.
    exposure: bytes
    black: tuple[int, ...]  # R, Gr, Gb, B
    focus: tuple[int, ...]  # The sharpness and the luminance of each window.
    histogram: tuple[int, ...]

    @classmethod
    def decode(cls, data: bytes) -> "Statistics":
        v = struct.unpack("III3sx81s4H6I32I", data)
        return cls(v[0], v[1], v[2], v[3], v[4], v[5:9], v[9:15], v[15:])
