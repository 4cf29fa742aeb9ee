"""The way to a NAO robot: through `qi`, or through the bridge where there is none.

`naoqi`, `wire` and `bridge` also run on the robot's own Python 2.7. So they import only each other
and the standard library, and their types are in comments.
"""
