from devices.models.equipment import Calibration, Cuff, DeviceModel, DeviceUnit
from devices.models.profiles import OwnProfile

__all__ = ["Calibration", "Cuff", "DeviceModel", "DeviceUnit", "OwnProfile"]
