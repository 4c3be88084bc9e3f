"""Lightning's advertisements and its own deprecation warnings, which a user can do nothing about."""

import logging
import warnings


def _is_no_tip(record: logging.LogRecord) -> bool:
    return "Tip:" not in record.getMessage()


def drop_noise() -> None:
    logging.getLogger("lightning.pytorch.utilities.rank_zero").addFilter(_is_no_tip)
    warnings.filterwarnings("ignore", ".*LeafSpec.* is deprecated")
