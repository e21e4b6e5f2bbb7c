"""From a Gmsh file to quadrilaterals or hexahedra that know their neighbours."""
