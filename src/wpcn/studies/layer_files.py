"""Reading a configuration file as Snakemake does, with errors that name the file and the line."""

import re
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake_interface_common.exceptions import WorkflowError

from wpcn.errors import UserError


def read_layer(path: Path) -> dict[str, Any]:
    try:
        return load_configfile(path)
    except OSError as error:
        raise UserError(
            f"{path}: cannot read it ({error.strerror}). "
            "Check the path, and put targets before --configfile."
        ) from None
    except UnicodeError:
        raise UserError(
            f"{path}: it is not UTF-8 text. Save it as UTF-8, and put targets before --configfile."
        ) from None
    except WorkflowError as error:
        lines = re.findall(r'", line (\d+)', str(error.__context__))  # only PyYAML's text has it
        place = f"{path}, at or before line {lines[-1]}" if lines else path
        raise UserError(
            f"{place}: this is not a YAML mapping. Write `key: value`, and indent with spaces."
        ) from None
