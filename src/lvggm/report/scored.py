"""What a model says of each sample. `fit` and `apply` write these tables alike."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lvggm.fitting import applying
from lvggm.fitting.covariates import unadjusted_for
from lvggm.fitting.result import Result
from lvggm.io.loaded import Loaded
from lvggm.io.request import Request
from lvggm.linalg import Array
from lvggm.studies.associations import association_table
from lvggm.studies.module_scores import module_scores

SERIAL = "serial", "serial_declared", "serial_found"

Given = tuple[Result, Array, pd.DataFrame]


@dataclass(frozen=True)
class Scored:
    model: Result
    loaded: Loaded
    request: Request

    @property
    def group(self) -> str | None:
        """The covariate that stands for --group."""
        others = (name for name in self.model.recipe.covariates if name not in self.request.adjust)
        return next(others, None)

    @property
    def is_serial(self) -> bool:
        is_timed = self.loaded.times is not None or "times" in self.model.recipe.design
        return is_timed or bool(self.model.found(*SERIAL))

    @cached_property
    def adjusted(self) -> Given:
        """The samples, with all that is known of them. New ones may lack their group."""
        known = self.loaded.adjusted_for
        model = self.model if self.group in known else unadjusted_for(self.model, self.group)
        return model, self.loaded.scored, known

    @cached_property
    def values(self) -> Array:
        """The model's variables. A group is no nuisance, so its effect stays in all scores."""
        if self.request.covariance:
            return np.empty((0, self.model.n_features_in))
        model = unadjusted_for(self.model, self.group)
        return applying.latent_values(model, self.loaded.scored, self.loaded.adjusted_for)

    @cached_property
    def index(self) -> pd.Index:
        return self.loaded.table.index[: len(self.values)].rename("sample")

    @cached_property
    def scores(self) -> pd.DataFrame:
        names = [f"hidden_{number + 1}" for number in range(self.model.rank)]
        return pd.DataFrame(applying.predictor(self.model).hidden(self.values), self.index, names)

    @cached_property
    def rotated_scores(self) -> pd.DataFrame:
        values = self.scores.to_numpy() @ self.model.rotation
        return pd.DataFrame(values, self.index, self.model.hidden_names)

    @cached_property
    def module_scores(self) -> pd.DataFrame:
        found = module_scores(self.model, self.values, self.model.coarse_modules)
        return found.set_axis(self.index)

    @cached_property
    def associations(self) -> pd.DataFrame:
        parts = self.rotated_scores, self.module_scores
        scores = pd.concat([one.reset_index(drop=True) for one in parts], axis=1)
        about = self.loaded.samples if scores.size else pd.DataFrame()
        # The scores are free of what was adjusted for, and of a group that this determines.
        hidden = [*self.request.adjust, self.request.subject]
        hidden += [self.request.group] * (self.group is None)
        about = about.drop(columns=hidden, errors="ignore")
        return association_table(scores, about, self.loaded.subjects, self.is_serial)

    def of_variables(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self.index, list(map(str, self.model.names)))

    def tables(self) -> dict[str, pd.DataFrame]:
        names = "scores", "rotated_scores", "module_scores"
        found = {f"{name}.csv": getattr(self, name) for name in names}
        if self.request.remove_hidden:
            found["without_hidden.csv"] = self.of_variables(applying.without_hidden(*self.adjusted))
        return {name: self.named(table) for name, table in found.items()}

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        """Start each row with its sample's name, and where names repeat, with its times."""
        keys = self.index.to_frame(index=False)
        if self.index.has_duplicates:
            keys = keys.join(
                self.loaded.samples.filter(items=self.request.time)
                .convert_dtypes()
                .reset_index(drop=True)
            )
        keys = keys.rename(columns=lambda name: name + "_" * (name in table))
        return keys.join(table.reset_index(drop=True))
