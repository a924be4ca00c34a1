"""XDMF."""

from samples.shape import (
    NUMBERED,
    XYZ,
    Sample,
)

XDMF = (
    '<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>\n'
    '<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude">\n<Domain>\n<Grid Name="mesh">\n'
    '<Topology TopologyType="Mixed" NumberOfElements="3">\n<DataItem Dimensions="14" Format="XML">\n'
    "4 0 1 4\n4 0 4 5\n3 4 1 2 3 4\n</DataItem>\n</Topology>\n"
    f'<Geometry GeometryType="XYZ">\n<DataItem Dimensions="6 3" Format="XML">\n{XYZ}</DataItem>\n</Geometry>\n</Grid>\n'
    '<Grid Name="facets">\n<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>\n'
    '<Topology TopologyType="PolyLine" NodesPerElement="2">\n<DataItem Dimensions="3 2">\n5 0 0 1 1 2\n</DataItem>\n'
    '</Topology>\n<Attribute Name="facets" Center="Cell">\n<DataItem Dimensions="3 1">\n1 2 2\n</DataItem>\n'
    "</Attribute>\n</Grid>\n</Domain>\n</Xdmf>\n"
)

SAMPLES = {
    "mesh.xdmf": Sample(XDMF, boundaries=NUMBERED),
}
