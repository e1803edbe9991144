"""Materials as suppliers name them."""

import dataclasses
import re
import unicodedata

from .sections import MATERIALS, Material

_WORDS = {
    "steel": r"steel|stahl|acier",
    "aluminium": r"alumini?um|alu",
    "timber": r"timber|wood|softwood|glulam|kvh|bsh|holz|spruce|pine",
}
_UNLIKE_OURS = re.compile(r"stainless|mild|cast|balsa")  # weaker than the material whose name follows
_STEEL_GRADE = re.compile(r"\bs ?(235|275|355|420|460)(?:[jknm]\w*)?\b(?! ?x)")  # the strength in MPa
_TIMBER_GRADE = re.compile(r"\b(c|gl) ?(14|16|18|20|22|24|27|28|30|32|35)[hc]?\b(?! ?x)")  # the same, in bending
_TIMBER_CLASS = 24  # that of the built-in timber


def is_timber(material: Material) -> bool:
    return material.price == MATERIALS["timber"].price


def material_in(text: str) -> Material | None:
    """The material or grade that a cell, a name or a title mentions, if there is just one."""
    text = unicodedata.normalize("NFKC", text).lower()
    if _UNLIKE_OURS.search(text):
        return None
    found = {name: MATERIALS[name] for name, words in _WORDS.items() if re.search(rf"\b({words})\b", text)}
    if strengths := _STEEL_GRADE.findall(text):
        found["steel"] = dataclasses.replace(MATERIALS["steel"], strength=1e6 * min(map(int, strengths)))
    if (classes := _TIMBER_GRADE.findall(text)) and "steel" not in found:
        found["timber"] = _timber(min(int(number) for _, number in classes))
    return next(iter(found.values())) if len(found) == 1 else None


def is_grade(text: str) -> bool:
    return bool(_STEEL_GRADE.search(text.lower()) or _TIMBER_GRADE.search(text.lower()))


def _timber(strength_class: int) -> Material:
    """Stiffness falls about as fast as strength below the built-in class, and is not counted on to rise above it."""
    usual = MATERIALS["timber"]
    ratio = strength_class / _TIMBER_CLASS
    softer = min(ratio, 1)
    return dataclasses.replace(
        usual,
        strength=usual.strength * ratio,
        modulus=usual.modulus * softer,
        shear_modulus=usual.shear_modulus * softer,
    )
