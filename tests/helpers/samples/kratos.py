"""Kratos's model parts."""

from samples.shape import NAMED, Sample, point_lines

MDPA = (
    "Begin ModelPartData\n// none\nEnd ModelPartData\nBegin Properties 0\nDENSITY 1000\nEnd Properties\n"
    f"Begin Nodes\n{point_lines('{i}0 {x} {y} 0')}End Nodes\n"
    "Begin Elements Element2D3N // fluid\n1 0 10 20 50\n2 0 10 50 60\nEnd Elements\n"
    "Begin Elements VMS2D4N\n5 0 20 30 40 50\nEnd Elements\n"
    "Begin Conditions WallCondition2D2N\n1 0 60 10\n2 0 10 20\n3 0 20 30\nEnd Conditions\n"
    "Begin SubModelPart entrée\nBegin SubModelPartNodes\n10\n60\nEnd SubModelPartNodes\n"
    "Begin SubModelPartConditions\n1\nEnd SubModelPartConditions\nEnd SubModelPart\n"
    "Begin SubModelPart 2\nBegin SubModelPartConditions\n2\n3\nEnd SubModelPartConditions\nEnd SubModelPart\n"
    "Begin SubModelPart fluid\nBegin SubModelPartElements\n5\nEnd SubModelPartElements\nEnd SubModelPart\n"
)
SAMPLES = {"kratos.mdpa": Sample(MDPA, boundaries=NAMED, regions={"fluid": [2]})}
