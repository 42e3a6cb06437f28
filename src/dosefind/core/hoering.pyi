from dosefind.core.design import Design

class Hoering(Design): ...

def passing_counts(
    most: int, dlt_limit: float, response_limit: float, alpha: float
) -> tuple[list[int], list[int]]: ...
