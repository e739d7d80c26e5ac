"""The classic tables that scikit-learn ships, with readable names."""

import pandas as pd
from sklearn import datasets


def iris() -> pd.DataFrame:
    """Return Anderson's 150 iris flowers: four measurements in cm, and `species`.

    Returns
    -------
    DataFrame
    """
    source = datasets.load_iris()
    names = ["sepal_length", "sepal_width", "petal_length", "petal_width"]
    species = source.target_names[source.target]
    return pd.DataFrame(source.data, columns=names).assign(species=species)


def wine() -> pd.DataFrame:
    """Return Forina's 178 Piedmont wines: 13 chemical measurements, and `cultivar`.

    Returns
    -------
    DataFrame
    """
    source = datasets.load_wine()
    frame = pd.DataFrame(source.data, columns=source.feature_names)
    frame = frame.rename(columns={"od280/od315_of_diluted_wines": "od280_od315"})
    names = ["Barolo", "Grignolino", "Barbera"]
    return frame.assign(cultivar=[names[target] for target in source.target])


def digits() -> pd.DataFrame:
    """Return Alpaydin and Kaynak's 1,797 handwritten digits: 8×8 pixels, and `digit`.

    Returns
    -------
    DataFrame
    """
    source = datasets.load_digits()
    return pd.DataFrame(source.data, columns=source.feature_names).assign(digit=source.target)
