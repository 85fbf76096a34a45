"""No option is ignored in silence."""

from spatialcore.common.errors import InputError
from spatialcore.common.labels import listing
from spatialcore.models import registry
from spatialcore.models.specification import Specification


def check_options(specification: Specification) -> None:
    """Setting another model's option is a mistake."""
    own = registry.model_class(specification.model).options
    for option, field in Specification.model_fields.items():
        models = [name for name, model in registry.MODELS.items() if option in model.options]
        if models and option not in own and getattr(specification, option) != field.default:
            raise InputError(f"'{option}' is an option of {listing(models)}, not of '{specification.model}'.")
