"""How a description of the samples is told to be a quantity or a category."""

import re

FEW_LEVELS = 10  # Numbers with more distinct values are a quantity, unless they name a batch.
BATCH = re.compile(
    r"(?i).*(batch|plate|run|lane|site|cent(er|re)|cohort|scanner|cage|chip)([ _.-]?(id|no))?"
)
# A number, and its unit.
QUANTITY = r"^([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?) ?((?:[^\W\d_]|[%°]).*)?$"
