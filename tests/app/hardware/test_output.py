from types import SimpleNamespace

from spectilt.app.hardware.devices import list_devices
from spectilt.app.hardware.output import Output
from spectilt.app.hardware.sound_server import outputs_of
from support.devices import FakeDevice, fake_devices


def test_only_a_sink_with_several_ports_has_an_output_for_each():
    """The sink is made up, as those of the test servers have no ports."""
    ports = [SimpleNamespace(name=name, description=name.title()) for name in ("speaker", "jack")]
    sink = SimpleNamespace(name="pci", description="Card", port_list=ports, port_active=ports[1])
    assert outputs_of(sink) == (Output("pci", "jack"), Output("pci", "speaker"))
    assert str(outputs_of(sink)[0]) == "Jack – Card"
    sink.port_list = ports[1:]
    assert outputs_of(sink) == (Output("pci"),)


def test_an_alsa_card_is_the_same_output_under_another_number(monkeypatch):
    names = "USB DAC (hw:1,0)", "USB DAC (hw:2,0)", "USB DAC (hw:2,1)"
    fake_devices(monkeypatch, [FakeDevice(name) for name in names])
    first, replugged, other = (device.output for device in list_devices())
    assert first == replugged != other
