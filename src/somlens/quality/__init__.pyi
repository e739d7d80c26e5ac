from ._distortion import distortion as distortion
from ._errors import intrinsic_distance as intrinsic_distance
from ._errors import quantization_error as quantization_error
from ._errors import topographic_error as topographic_error
from ._function import topographic_function as topographic_function
from ._measure import Measure as Measure
from ._product import topographic_product as topographic_product
from ._summary import summary as summary
