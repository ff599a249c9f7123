from devices.models.equipment import Calibration, Cuff, DeviceModel, DeviceUnit

__all__ = ["Calibration", "Cuff", "DeviceModel", "DeviceUnit"]
