"""What Blender's process asks of Quad Remesh, and what comes back."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from ..core.arrays import Floats, Ints, Mask
from ..core.messages import Report, Request, Result
from .controls import Edit, Guidance, RemeshSettings, Singularities

FREE = -1  # in the place of a source vertex, for one that is new


@dataclass(frozen=True)
class Source:
    """One object's mesh, in coordinates that keep only what its matrix does to its shape."""

    name: str
    points: Floats
    triangles: Ints
    matrix: Floats  # from the object's coordinates to those
    settings: RemeshSettings
    guidance: Guidance


class CornerLayer(NamedTuple):
    values: Floats  # (source triangles, 3, width)
    is_uv: bool  # whether it goes on beyond a seam


class DataToCarry(NamedTuple):
    layers: dict[str, CornerLayer]  # by the attribute's name
    edges: Ints  # (edges, 2): those of the source that hold data


class OwnFaces(NamedTuple):
    """The source's faces without its modifiers, to be given the seamless map."""

    points: Floats
    corners: Ints
    face_sizes: Ints


class KeptBorder(NamedTuple):
    """The edges of the source whose vertices the result is to have, and no others between them."""

    shared_edges: Ints  # (edges, 2): those that faces beyond the source have too
    open_too: bool  # whether all its other open edges also stay


class Subdivision(Enum):
    NONE = "NONE"
    CAGE = "CAGE"  # the quads' Catmull-Clark surface lies on the source
    MULTIRES = "MULTIRES"  # and offsets from it hold the source's detail


@dataclass(frozen=True)
class Order:
    """A source, and what is wanted beside its quads."""

    source: Source
    data: DataToCarry | None = None
    own_faces: OwnFaces | None = None
    border: KeptBorder | None = None
    subdivision: Subdivision = Subdivision.NONE
    with_patches: bool = False


@dataclass(frozen=True)
class RemeshRequest(Request):
    job_name = "remesh.quad_remesh"

    orders: list[Order]


@dataclass(kw_only=True)
class RemeshReport(Report):
    quads: int
    irregular_vertices: int
    loop_length: float
    folded_quads: int
    troubled_quads: int
    mean_angle_error: float
    mean_deviation: float
    max_deviation: float
    volume_ratio: float | None
    repairs: dict[str, int]
    fallback_parts: int
    triangles: int = 0
    kept_border_edges: int | None = None
    patches: int | None = None
    subdivision_levels: int | None = None


@dataclass(frozen=True)
class Located:
    """Where the quads lie on the source's triangles."""

    vertex_triangles: Ints
    vertex_weights: Floats  # (vertices, 3)
    face_triangles: Ints
    side_edges: Ints | None  # per corner: the one of `DataToCarry.edges` that its side runs along, or -1
    layers: dict[str, Floats]  # per corner


@dataclass(frozen=True)
class SeamlessMap:
    uvs: Floats  # per corner of `OwnFaces`
    middles: Floats  # and at the middle of its side
    directions: Floats  # per face: that of u


class Patches(NamedTuple):
    labels: Ints  # per face, from 0 up
    borders: Mask  # per corner: whether its side parts two patches, or opens a ring


class Detail(NamedTuple):
    places: Floats  # the vertices of the subdivided cage
    offsets: Floats  # from each to the source


class Cage(NamedTuple):
    levels: int
    sharp: Mask  # per corner: whether its side has a crease weight of one
    pointed: Mask  # per vertex: the same
    detail: Detail | None


class Seating(NamedTuple):
    """How a result takes its source's place among other faces."""

    originals: Ints  # per corner: the source's vertex that it is, or FREE
    replaced: Mask  # per triangle of the source


@dataclass(frozen=True)
class Remeshed:
    report: RemeshReport
    points: Floats
    corners: Ints
    face_sizes: Ints  # four, but for the triangle that a kept border may force
    creases: Mask  # per corner: whether its side lies on a crease that was found
    trouble: Ints  # per face: its `Flaw`, or 0
    located: Located | None
    seamless_map: SeamlessMap | None
    patches: Patches | None
    cage: Cage | None
    seating: Seating | None


class Refusal(NamedTuple):
    message: str


@dataclass
class RemeshAnswers(Result):
    """An answer for each order. The report is about the job as a whole."""

    answers: list[Remeshed | Refusal]


@dataclass(frozen=True)
class PreviewRequest(Request):
    job_name = "remesh.preview_field"

    source: Source
    edit: Edit | None


@dataclass(frozen=True)
class FieldPicture:
    centres: Floats  # of the crosses
    arms: Floats  # (crosses, 2, 3)
    singularities: Singularities


@dataclass(frozen=True)
class ListedSingularity:
    location: list[float]  # in the world
    valence: int


@dataclass(kw_only=True)
class PreviewReport(Report):
    singularities: list[ListedSingularity] = field(default_factory=list)


@dataclass
class Preview(Result):
    report: PreviewReport
    picture: FieldPicture
