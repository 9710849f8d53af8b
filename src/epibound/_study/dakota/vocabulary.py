"""The keywords that the importer knows, block by block.

A final # marks a keyword that takes numbers, and $ one that takes text. A keyword that no part of the translation
uses is listed if it is HARMLESS, and otherwise refuses the deck.
"""

BLOCKS = ("environment", "method", "model", "variables", "interface", "responses")

METHODS = (
    *("sampling", "local_reliability", "global_reliability", "importance_sampling"),
    *("polynomial_chaos", "stoch_collocation"),
    *("global_interval_est", "local_interval_est", "global_evidence", "local_evidence"),
)
SPARSE_SOLVERS = ("omp", "basis_pursuit", "basis_pursuit_denoising", "lars", "lasso")

# Each type of variable with its default label, in the order in which Dakota hands them to a driver.
TYPES = {
    "continuous_design": "cdv",
    "discrete_design_range": "ddriv",
    "discrete_design_set_integer": "ddsiv",
    "discrete_design_set_real": "ddsrv",
    "normal_uncertain": "nuv",
    "lognormal_uncertain": "lnuv",
    "uniform_uncertain": "uuv",
    "loguniform_uncertain": "luuv",
    "triangular_uncertain": "tuv",
    "exponential_uncertain": "euv",
    "beta_uncertain": "beuv",
    "gamma_uncertain": "gauv",
    "gumbel_uncertain": "guuv",
    "frechet_uncertain": "fuv",
    "weibull_uncertain": "wuv",
    "histogram_bin_uncertain": "hbuv",
    "continuous_interval_uncertain": "ciuv",
    "continuous_state": "csv",
    "discrete_state_range": "dsriv",
    "discrete_state_set_integer": "dssiv",
    "discrete_state_set_real": "dssrv",
}
SETS = ("discrete_design_set", "discrete_state_set")
VIEWS = ("all", "design", "uncertain", "aleatory", "epistemic", "state")
OF_A_TYPE = """
    descriptors$ initial_point# lower_bounds# upper_bounds# means# std_deviations# lambdas# zetas# error_factors#
    modes# alphas# betas# abscissas# ordinates# counts# pairs_per_variable# num_intervals# interval_probabilities#
    interval_bounds# elements# elements_per_variable# scale_types$ scales# categorical$ adjacency_matrix#"""

CARRIED = {
    "environment": "top_method_pointer$",
    "method": f"""{" ".join(METHODS)} id_method$ model_pointer$ samples# seed# sample_type lhs random low_discrepancy
        incremental_lhs incremental_random refinement_samples# variance_based_decomp all_variables
        response_levels# probability_levels# reliability_levels# gen_reliability_levels# num_response_levels#
        num_probability_levels# num_reliability_levels# num_gen_reliability_levels# compute probabilities
        reliabilities gen_reliabilities distribution cumulative complementary final_moments none standard central
        mpp_search integration first_order second_order probability_refinement import adapt_import mm_adapt_import
        quadrature_order# sparse_grid_level# cubature_integrand# expansion_order# collocation_points#
        collocation_ratio# ratio_order# expansion_samples# orthogonal_least_interpolation least_squares
        {" ".join(SPARSE_SOLVERS)} p_refinement h_refinement wiener""",
    "model": """id_model$ single nested variables_pointer$ interface_pointer$ responses_pointer$ sub_method_pointer$
        primary_variable_mapping$ secondary_variable_mapping$ primary_response_mapping# identity_response_mapping""",
    "variables": f"""id_variables$ active {" ".join(VIEWS)} uncertain_correlation_matrix# {"# ".join(TYPES)}#
        {" ".join(SETS)} integer# real# {OF_A_TYPE}""",
    "interface": """id_interface$ analysis_drivers$ fork system direct python matlab scilab parameters_file$
        results_file$ verbatim aprepro parameters_format results_format standard json labeled work_directory
        link_files$ copy_files$ template_directory$ copy failure_capture retry# recover# batch size#""",
    "responses": """id_responses$ descriptors$ response_functions# objective_functions# calibration_terms#
        nonlinear_inequality_constraints# nonlinear_equality_constraints# no_gradients no_hessians""",
}

OWN_SAMPLE = "the statistics of a polynomial come from a large sample of it, which costs no run"
_PRINTING = "it concerns only what Dakota prints or saves"
_PARALLEL = "`epibound run --cores N`, or a cluster's profile, sets what runs at once"
_SCHEDULING = "iterator_servers# processors_per_iterator# iterator_scheduling dedicated master peer"
_TABULAR = "annotated custom_annotated freeform header eval_id interface_id"
_OPTIMISING = "it concerns only optimisation"

HARMLESS = {
    "environment": {
        _PRINTING: f"""graphics tabular_data tabular_data_file$ {_TABULAR} output_precision# output_file$ error_file$
            results_output results_output_file$ text hdf5 check""",
        "the store keeps every run, and reuses it unasked": "read_restart$ write_restart$ stop_restart#",
        "a study needs no strategy": "single_method",
    },
    "method": {
        _PRINTING: f"""output debug verbose normal quiet silent final_solutions# drop_tolerance# interaction_order#
            export_expansion_file$ export_approx_points_file$ {_TABULAR} normalized diagonal_covariance
            full_covariance""",
        "samples are drawn differently here, and the same on every run": """fixed_seed rng mt19937 rnum2 backfill
            d_optimal candidate_designs# previous_samples# rank_1_lattice digital_net vbd_sampling_method
            pick_and_freeze binned num_bins#""",
        OWN_SAMPLE: "samples_on_emulator#",
        "the search is Epibound's own, and stops by its own tolerance or budget": """max_iterations#
            max_function_evaluations# convergence_tolerance#
            relative absolute no_approx x_taylor_mean u_taylor_mean x_taylor_mpp u_taylor_mpp
            x_two_point u_two_point x_multi_point u_multi_point sqp nip ego sbo ea gaussian_process
            x_gaussian_process u_gaussian_process surfpack dakota experimental use_derivatives initial_samples#""",
        "the basis and the points are Epibound's own, and the result gives their error": """askey nested non_nested
            restricted unrestricted dimension_preference# basis_type total_order tensor_product adapted
            advancements# soft_convergence_limit# nodal hierarchical piecewise uniform dimension_adaptive
            local_adaptive sobol decay generalized max_refinement_iterations# max_solver_iterations# cross_validation
            noise_only noise_tolerance# l2_penalty# svd equality_constrained tensor_grid reuse_points
            response_scaling refinement_metric level_mappings covariance""",
        "define the system's event as a statistic, such as {probability: g1 > 0 or g2 > 0}": "system series parallel",
        "that statistic is not computed": """principal_components percent_variance_explained# std_regression_coeffs
            tolerance_intervals coverage# confidence_level#""",
    },
    "model": {_PRINTING: "hierarchical_tagging", _PARALLEL: _SCHEDULING},
    "variables": {_OPTIMISING: "scale_types$ scales# categorical$ adjacency_matrix# mixed"},
    "interface": {
        _PARALLEL: """asynchronous evaluation_concurrency# analysis_concurrency# local_evaluation_scheduling dynamic
            static evaluation_servers# evaluation_scheduling dedicated master peer analysis_servers#
            analysis_scheduling processors_per_evaluation# processors_per_analysis#""",
        "each run has a clean folder of its own; `keep: true` saves its files": """file_tag file_save named$
            directory_tag directory_save replace allow_existing_results""",
        "the store keeps every run, and only values are asked for": """deactivate evaluation_cache restart_file
            active_set_vector strict_cache_equality cache_tolerance#""",
        "a failed run is stored and counted in the results, and the study goes on": "abort continuation",
        "the model is called as a program": "numpy",
    },
    "responses": {
        "the driver is asked for values only; `step` sets the finite differences of reliability": """
            numerical_gradients analytic_gradients mixed_gradients id_numerical_gradients# id_analytic_gradients#
            method_source dakota vendor interval_type forward central fd_step_size# fd_hessian_step_size# relative
            absolute bounds ignore_bounds numerical_hessians analytic_hessians quasi_hessians mixed_hessians
            id_numerical_hessians# id_analytic_hessians# id_quasi_hessians# bfgs damped sr1""",
        _OPTIMISING: """sense$ weights# primary_scale_types$ primary_scales# lower_bounds# upper_bounds# targets#
            scale_types$ scales#""",
    },
}

REFUSED = {
    "environment": {
        "it runs several methods, or only part of one": "hybrid multi_start pareto_set pre_run post_run",
    },
    "method": {
        "the runs or coefficients of a file would be left out": "import_build_points_file$ import_expansion_file$",
        "it asks for statistics at the points of a file": "import_approx_points_file$",
        "it sets the size of the sample; give samples": "wilks",
    },
    "model": {
        "only single and nested models can be imported": "surrogate active_subspace adapted_basis random_field",
        "the results of a second interface would be left out": "optional_interface_pointer$",
        "a study has no constraints to map statistics to": "secondary_response_mapping#",
    },
    "variables": {
        "a random input cannot be discrete": """poisson_uncertain# binomial_uncertain# negative_binomial_uncertain#
            geometric_uncertain# hypergeometric_uncertain# histogram_point_uncertain discrete_interval_uncertain#
            discrete_uncertain_set""",
        "an input cannot be text": "string#",
        "it would make discrete variables continuous": "relaxed",
        "a study has no constraints among its inputs": """linear_inequality_constraint_matrix#
            linear_equality_constraint_matrix#""",
    },
    "interface": {
        "a model is one program; call the filters and the driver from one script": "input_filter$ output_filter$",
        "the driver would not get them; make them its arguments": "analysis_components$",
        "the model must be a program or a Python function": "algebraic_mappings$ grid plugin",
    },
    "responses": {
        "Dakota's protocol is read here for single values only": """field_responses# field_objectives#
            field_calibration_terms# metadata$""",
        "the responses would be differences from data": "calibration_data calibration_data_file$",
    },
}

ALIASES = {
    "environment": {
        "method_pointer": "top_method_pointer",
        "tabular_graphics_data": "tabular_data",
        "tabular_graphics_file": "tabular_data_file",
    },
    "method": {
        **{f"nond_{name}": name for name in METHODS},
        "nond_importance": "importance_sampling",
        "sample_refinement": "probability_refinement",
        "refinement": "probability_refinement",
        "orthogonal_matching_pursuit": "omp",
        "bp": "basis_pursuit",
        "bpdn": "basis_pursuit_denoising",
        "least_angle_regression": "lars",
        "least_absolute_shrinkage": "lasso",
        "least_interpolation": "orthogonal_least_interpolation",
        "oli": "orthogonal_least_interpolation",
        "kriging": "gaussian_process",
        "x_kriging": "x_gaussian_process",
        "u_kriging": "u_gaussian_process",
        "reuse_samples": "reuse_points",
        "import_points_file": "import_build_points_file",
        "export_points_file": "export_approx_points_file",
    },
    "model": {"simulation": "single"},
    "variables": {
        "interval_uncertain": "continuous_interval_uncertain",
        "discrete_design": "discrete_design_range",
        "discrete_state": "discrete_state_range",
        "initial_state": "initial_point",
        "num_pairs": "pairs_per_variable",
        "interval_probs": "interval_probabilities",
        "set_values": "elements",
        "num_set_values": "elements_per_variable",
    },
    "interface": {
        "dprepro": "aprepro",
        "template_files": "link_files",
        "dir_tag": "directory_tag",
        "dir_save": "directory_save",
    },
    "responses": {
        **{
            f"num_{name}": name
            for name in (
                *("response_functions", "objective_functions", "calibration_terms", "field_responses"),
                *("nonlinear_inequality_constraints", "nonlinear_equality_constraints"),
            )
        },
        "least_squares_terms": "calibration_terms",
        "num_least_squares_terms": "calibration_terms",
        "response_descriptors": "descriptors",
        "fd_gradient_step_size": "fd_step_size",
    },
}


def named(words: str) -> dict[str, str]:
    """Each keyword with the mark of what it takes."""
    return {word.rstrip("#$"): word[-1] if word[-1] in "#$" else "" for word in words.split()}


def reasons(table: dict[str, dict[str, str]], block: str) -> dict[str, str]:
    return {name: reason for reason, words in table[block].items() for name in named(words)}


def known(block: str) -> dict[str, str]:
    return named(" ".join([CARRIED[block], *HARMLESS[block].values(), *REFUSED[block].values()]))
