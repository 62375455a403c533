def dataset_files(entry):
    paths = [entry[key] for key in ["sparse", "prior", "metadata", "annotations"] if key in entry]
    paths += listed(entry["path"]) + [listed(one)[0] for one in entry.get("join", [])]
    return existing(paths, f"datasets: {entry['name']}")


DATASETS = {entry["name"]: entry for entry in config["datasets"]}
DATASET_FILES = {name: dataset_files(entry) for name, entry in DATASETS.items()}
if len(DATASETS) < len(config["datasets"]):
    raise WorkflowError("datasets: a name is used twice. Give each its own.")


def dataset_size(wildcards):
    """The file is not read until the job runs, so without `top` this is a generous guess."""
    return DATASETS[wildcards.name].get("top", 5000)
