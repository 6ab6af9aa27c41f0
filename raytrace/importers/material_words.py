"""The library material behind a longer name from a building model, such as "Masonry - Concrete Block"."""

import re
from functools import lru_cache

from raytrace.materials import recognise

# In order: the first that matches wins. Studs and joists are mostly air, whatever they are made of.
_RULES = (
    ("air", r"\bstuds?\b|f[iu]rring|framing|joist|batten|lumber|st(ä|ae)nder|lattung|ossature|montant|regelwerk"),
    ("air", r"\bair\b|cavity|\bvoid|luft|lucht|spouw|c[áa]mara|intercapedine|воздух|воздуш"),
    ("foam", r"foam|\b[ex]ps\b|\bp[iu]r\b|polyst|polyureth|\brigid insul|hartschaum"),
    ("fibreglass", r"insul|d(ä|ae)mm|isol|aisla|wool|wolle|\blaine|\blana\b|fib(re|er) ?glass|glass fib|утепл|минват"),
    ("plastic", r"membran|vapou?r|barrier|dampf|bitum|epdm|\bpvc\b|damp.?proof"),
    (
        "plasterboard",
        r"plaster ?board|gyps|wall ?board|dry ?wall|gips(?!putz)|\bgkb?\b|\bgwb\b|placo|cartongesso|гипсок",
    ),
    ("lightweight concrete", r"(leicht|poren|gas|cellen)beton|(light ?weight|aerated|cellular) concrete|газобетон"),
    ("concrete block", r"concrete (block|masonry)|\bcmu\b|block ?work|cinder|parpaing|betonstein"),
    ("concrete", r"concrete|b[eé]ton|hormig|calcestr|screed|estrich|grout|бетон|混凝土|コンクリート"),
    ("brick", r"brick|sand.?lime|kalk[sz]and|ziegel|mauerwerk|klinker|brique|ladrillo|matton|baksteen|кирпич|砖"),
    ("plaster", r"plaster|stucco|render|putz|enduit|intonaco|штукатур"),
    ("plywood", r"plywood|sperrholz|\bosb\b"),
    ("glass", r"glas|glaz|\bverre|vitrage|vidrio|vetro|стекл|玻璃"),
    ("wood", r"wood|timber|holz|\bclt\b|laminate|\bbois\b|madera|legno|\bhout|дерев"),
    ("metal", r"metal|steel|stahl|alumin|\bacier|\bacero|acciaio|\bstaal|сталь"),
    ("brick", r"masonry|maçonnerie|metselwerk"),
)
FRAMING = re.compile(_RULES[0][1])


@lru_cache(maxsize=4096)
def material_in(name: str) -> str | None:
    """The library name that `name` is or mentions, or None."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    text = " ".join(words)
    found = recognise(text) or next((material for material, pattern in _RULES if re.search(pattern, text)), None)
    found = found or next(filter(None, (recognise(word) for word in words if len(word) > 3)), None)
    return None if found in ("default", "body", "skin") else found
